/* The compiler includes this before every file of the drop-in's test build, so that a scheduler
 * is asked before each atomic operation. No other build sees it. */
#ifndef COALMINE_FUZZ_DROPIN_SWITCHING_SWITCH_POINTS_H
#define COALMINE_FUZZ_DROPIN_SWITCHING_SWITCH_POINTS_H

/* Locks are taken and dropped by exchanges. */
enum fuzz_point { FUZZ_AT_ACCESS, FUZZ_AT_EXCHANGE, FUZZ_AT_SYSTEM_CALL };

/* Does nothing in a program without a scheduler. */
void fuzz_switch_point(enum fuzz_point point);

#define FUZZ_ACCESS(operation) (fuzz_switch_point(FUZZ_AT_ACCESS), operation)
#define FUZZ_EXCHANGE(operation) (fuzz_switch_point(FUZZ_AT_EXCHANGE), operation)

#define __atomic_signal_fence(...) FUZZ_ACCESS(__atomic_signal_fence(__VA_ARGS__))
#define __atomic_load_n(...) FUZZ_ACCESS(__atomic_load_n(__VA_ARGS__))
#define __atomic_store_n(...) FUZZ_ACCESS(__atomic_store_n(__VA_ARGS__))
#define __atomic_exchange_n(...) FUZZ_EXCHANGE(__atomic_exchange_n(__VA_ARGS__))
#define __atomic_compare_exchange_n(...) FUZZ_EXCHANGE(__atomic_compare_exchange_n(__VA_ARGS__))
#define __atomic_fetch_add(...) FUZZ_EXCHANGE(__atomic_fetch_add(__VA_ARGS__))
#define __atomic_fetch_sub(...) FUZZ_EXCHANGE(__atomic_fetch_sub(__VA_ARGS__))
#define __atomic_fetch_or(...) FUZZ_EXCHANGE(__atomic_fetch_or(__VA_ARGS__))
#define __atomic_fetch_and(...) FUZZ_EXCHANGE(__atomic_fetch_and(__VA_ARGS__))
#define __atomic_add_fetch(...) FUZZ_EXCHANGE(__atomic_add_fetch(__VA_ARGS__))
#define __atomic_sub_fetch(...) FUZZ_EXCHANGE(__atomic_sub_fetch(__VA_ARGS__))

/* What <stdatomic.h> expands to with gcc... */
#define __atomic_load(...) FUZZ_ACCESS(__atomic_load(__VA_ARGS__))
#define __atomic_store(...) FUZZ_ACCESS(__atomic_store(__VA_ARGS__))
#define __atomic_exchange(...) FUZZ_EXCHANGE(__atomic_exchange(__VA_ARGS__))
#define __atomic_compare_exchange(...) FUZZ_EXCHANGE(__atomic_compare_exchange(__VA_ARGS__))

/* ...and with clang. */
#define __c11_atomic_load(...) FUZZ_ACCESS(__c11_atomic_load(__VA_ARGS__))
#define __c11_atomic_store(...) FUZZ_ACCESS(__c11_atomic_store(__VA_ARGS__))
#define __c11_atomic_exchange(...) FUZZ_EXCHANGE(__c11_atomic_exchange(__VA_ARGS__))
#define __c11_atomic_fetch_add(...) FUZZ_EXCHANGE(__c11_atomic_fetch_add(__VA_ARGS__))
#define __c11_atomic_fetch_sub(...) FUZZ_EXCHANGE(__c11_atomic_fetch_sub(__VA_ARGS__))
#define __c11_atomic_compare_exchange_weak(...)                                                    \
    FUZZ_EXCHANGE(__c11_atomic_compare_exchange_weak(__VA_ARGS__))
#define __c11_atomic_compare_exchange_strong(...)                                                  \
    FUZZ_EXCHANGE(__c11_atomic_compare_exchange_strong(__VA_ARGS__))

#endif
