/* A stand-in for what the port uses of task.h. */
#ifndef COALMINE_TESTS_FIRMWARE_TASK_H
#define COALMINE_TESTS_FIRMWARE_TASK_H

#define taskSCHEDULER_NOT_STARTED 1

typedef struct {
    char name[40];
} StaticTask_t, *TaskHandle_t;

void vTaskSuspendAll(void);
long xTaskResumeAll(void);
long xTaskGetSchedulerState(void);
TaskHandle_t xTaskGetCurrentTaskHandle(void);
char *pcTaskGetName(TaskHandle_t task);

#endif
