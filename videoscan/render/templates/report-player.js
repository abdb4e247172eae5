/** The video, addressed in the source's time. Cues say where each stretch of that is in it. */
class Player {
  constructor(scan, onTime) {
    this.cues = scan.player.cues.map(([start, end, video]) => ({ start, end, video }));
    this.video = document.querySelector("video");
    this.inView = true;
    this.wanted = false;
    const follow = () => {
      onTime(this.time);
      if (!this.video.paused) this.frame = requestAnimationFrame(follow);
    };
    for (const name of ["play", "seeked"]) {
      this.video.addEventListener(name, () => {
        cancelAnimationFrame(this.frame);
        follow();
      });
    }
    const explain = () => (byId("unplayable").hidden = !this.video.error);
    this.video.addEventListener("error", explain);
    explain();
    this.dockWhenOutOfView();
  }

  get time() {
    const now = this.video.currentTime;
    const cue = this.cues.findLast(({ video }) => video <= now + 0.001) ?? this.cues[0];
    return cue.start + now - cue.video;
  }

  /** A moment that the video leaves out gives the next one that it has. */
  playFrom(seconds) {
    const cue = this.cues.find(({ end }) => seconds < end) ?? this.cues.at(-1);
    this.video.currentTime = cue.video + clamp(seconds, cue.start, cue.end - 0.01) - cue.start;
    this.video.play().catch(() => {}); // overtaken by another seek, or explained by the notice
    this.setWanted(true);
  }

  toggle() {
    if (this.video.paused) this.playFrom(this.time);
    else this.video.pause();
  }

  /** Follows the reader down the cards, in a corner of the window. */
  dockWhenOutOfView() {
    const onChange = (entries) => {
      this.inView = entries.at(-1).intersectionRatio >= 0.5;
      this.setWanted(this.wanted);
    };
    new IntersectionObserver(onChange, { threshold: 0.5 }).observe(byId("screen"));
    this.video.addEventListener("play", () => this.setWanted(true));
    byId("undock").addEventListener("click", () => this.dismiss());
  }

  dismiss() {
    this.video.pause();
    this.setWanted(false);
  }

  setWanted(wanted) {
    this.wanted = wanted;
    byId("dock").classList.toggle("docked", wanted && !this.inView);
  }
}
