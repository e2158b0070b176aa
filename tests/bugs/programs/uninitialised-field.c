/* One way of making a job leaves its priority unset. */
#include <stdio.h>
#include <stdlib.h>

struct job {
    int id;
    int priority;
};

__attribute__((noinline)) struct job *new_job(int id)
{
    struct job *job = malloc(sizeof *job);
    job->id = id;
    if (id > 100)
        job->priority = 9;
    return job;
}

int main(int argc, char **argv)
{
    struct job *job = new_job(argc);
    if (job->priority > 5) /* BUG */
        puts(argv[0]);
    free(job);
    return 0;
}
