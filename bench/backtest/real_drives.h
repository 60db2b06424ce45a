/* Scores the rules and their rivals on real drives; see docs/contributing/backtest.md. */
#pragma once

/* Prints the report on the Drive Stats at `path`, or why there is none. Returns the exit status. */
int real_drives_report(const char *path);
