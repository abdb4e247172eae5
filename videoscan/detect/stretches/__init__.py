"""The default method on a recording.

Scenes and votes depend only on the footage nearby, so they are worked out for each stretch alone,
by any worker. Tracks are then followed through all the votes in order, and so know no boundaries.
"""
