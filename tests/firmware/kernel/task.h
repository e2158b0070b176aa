/* A stand-in for what the port uses of task.h. */
#ifndef COALMINE_TESTS_FIRMWARE_TASK_H
#define COALMINE_TESTS_FIRMWARE_TASK_H

#define taskSCHEDULER_NOT_STARTED 1

void vTaskSuspendAll(void);
long xTaskResumeAll(void);
long xTaskGetSchedulerState(void);
void *xTaskGetCurrentTaskHandle(void);

#endif
