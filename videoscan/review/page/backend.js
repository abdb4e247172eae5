import { isServed } from "./data.js";
import { onDisk } from "./on_disk.js";
import { served } from "./served.js";

export const backend = isServed ? served : onDisk;
