"""The files that a run or a campaign leaves in its output folder."""
