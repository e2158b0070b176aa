/* Two threads drop their references without a lock. The barrier picks the unlucky order. */
#include <pthread.h>
#include <stdlib.h>

struct request {
    int references;
    char body[100];
};

pthread_barrier_t both;

static void *finish(void *shared)
{
    struct request *request = shared;
    __atomic_fetch_sub(&request->references, 1, __ATOMIC_SEQ_CST);
    pthread_barrier_wait(&both);
    int left = request->references;
    pthread_barrier_wait(&both);
    if (left == 0)
        free(request); /* BUG */
    return NULL;
}

int main(void)
{
    struct request *request = calloc(1, sizeof *request);
    request->references = 2;
    pthread_barrier_init(&both, NULL, 2);
    pthread_t other;
    pthread_create(&other, NULL, finish, request);
    finish(request);
    return pthread_join(other, NULL);
}
