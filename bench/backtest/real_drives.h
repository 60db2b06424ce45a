/* The backtest on real drives. Each row of Backblaze's Drive Stats is treated as one poll, and
 * judged by the daemon's own rules. The report says how many failures the rules caught, and how
 * many other drives they alerted on. docs/contributing/backtest.md explains the scoring. */
#pragma once

/* Prints the report for the file or directory `path`. Returns the exit status: 0, 1 if a target is
 * missed, or 2 if the input is unusable, in which case the cause goes to standard error. */
int real_drives_report(const char *path);
