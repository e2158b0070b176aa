/* The findings of a whole run, for people and for the tools of a CI. */
#ifndef COALMINE_CLI_RUN_SUMMARY_H
#define COALMINE_CLI_RUN_SUMMARY_H

#include "cli/run/findings.h"

/* These print nothing for a run with nothing to tell. In JSON, that includes one whose reports
 * have told it all. */
void run_summary_text(FILE *stream, const run_findings *findings);
void run_summary_json(FILE *stream, const run_findings *findings);

/* The lines that would suppress the findings. */
void run_summary_suppressions(FILE *stream, const run_findings *findings);

/* SARIF 2.1.0, and JUnit's XML as Apache Ant writes it. `program` names the run. */
void run_summary_sarif(FILE *stream, const run_findings *findings, const char *program);
void run_summary_junit(FILE *stream, const run_findings *findings, const char *program);

/* A line for each process of a finding. */
void run_summary_processes(FILE *stream, const run_finding *finding, const char *indent);

#endif
