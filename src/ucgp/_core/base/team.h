/* Threads that help one solve at a time with short parts of its work.
 *
 * A helper starts when there is work and ends when it has had none for a while, so none sleeps and no lock is
 * held. The owner takes parts too, and waits only for those that a helper has begun. */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define UCGP_MOST_MEMBERS 8       /* a factor has too little parallel work for more */
#define UCGP_IDLE_NANOSECONDS 1e6 /* thirty times what it costs to start again */
#define UCGP_SPINS_A_YIELD 32     /* about a microsecond, after which another thread may have the core */

typedef int (*ucgp_part)(void *context, int index, int member);

static struct {
    _Alignas(64) uint64_t offer; /* the members wanted, times 2^32, plus the parts not yet taken */
    ucgp_part part;
    void *context;
    int count, finished, owned;
    int present[UCGP_MOST_MEMBERS];
} ucgp_team;

static int ucgp_available_cores(void) {
#ifdef CPU_COUNT
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
    return (int)sysconf(_SC_NPROCESSORS_ONLN);
}

/* Returns whether it has yielded. */
static inline int ucgp_spin(unsigned *spins) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
    return ++*spins % UCGP_SPINS_A_YIELD == 0 && (sched_yield(), 1);
}

/* Returns whether there was any. The work stays as it is until every part taken is finished. */
static int ucgp_take_parts(int member, int *failed) {
    uint64_t offer = __atomic_load_n(&ucgp_team.offer, __ATOMIC_RELAXED);
    int any = 0;
    while ((uint32_t)offer > 0 && member < (int)(offer >> 32))
        if (__atomic_compare_exchange_n(&ucgp_team.offer, &offer, offer - 1, 0, __ATOMIC_ACQUIRE,
                                        __ATOMIC_RELAXED)) {
            if (!*failed)
                *failed = ucgp_team.part(ucgp_team.context, ucgp_team.count - (int)(uint32_t)offer, member);
            __atomic_fetch_add(&ucgp_team.finished, 1, __ATOMIC_RELEASE);
            any = 1;
        }
    return any;
}

static double ucgp_nanoseconds(void) {
    struct timespec moment;
    clock_gettime(CLOCK_MONOTONIC, &moment);
    return 1e9 * moment.tv_sec + moment.tv_nsec;
}

static void *ucgp_help(void *place) {
    const int member = (int)((int *)place - ucgp_team.present);
    double last_work = ucgp_nanoseconds();
    unsigned spins = 0;
    int failed = 0;
    while (!ucgp_spin(&spins) || ucgp_nanoseconds() < last_work + UCGP_IDLE_NANOSECONDS)
        if (ucgp_take_parts(member, &failed)) last_work = ucgp_nanoseconds();
    __atomic_store_n(&ucgp_team.present[member], 0, __ATOMIC_RELEASE);
    return NULL;
}

/* A helper takes no signals, which are for Python's threads. Without it, the others do its share. */
static void ucgp_start_helper(int member) {
    sigset_t all, before;
    pthread_t thread;
    __atomic_store_n(&ucgp_team.present[member], 1, __ATOMIC_RELAXED);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    if (pthread_create(&thread, NULL, ucgp_help, ucgp_team.present + member) == 0) pthread_detach(thread);
    else __atomic_store_n(&ucgp_team.present[member], 0, __ATOMIC_RELAXED);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static unsigned ucgp_forks;

static void ucgp_forget_team(void) {
    memset(&ucgp_team, 0, sizeof ucgp_team);
    ucgp_forks++;
}

static void ucgp_prepare_for_forks(void) { pthread_atfork(NULL, NULL, ucgp_forget_team); }

static int ucgp_work_alone(ucgp_part part, void *context, int count) {
    int failed = 0;
    for (int index = 0; index < count && !failed; index++) failed = part(context, index, 0);
    return failed;
}

static int ucgp_share_work(ucgp_part part, void *context, int count, int members) {
    unsigned forks = ucgp_forks, spins = 0;
    int failed = 0;
    members = members < count ? members : count;
    members = members < UCGP_MOST_MEMBERS ? members : UCGP_MOST_MEMBERS;
    if (members < 2 || __atomic_exchange_n(&ucgp_team.owned, 1, __ATOMIC_ACQUIRE))
        return ucgp_work_alone(part, context, count);
    ucgp_team.part = part, ucgp_team.context = context, ucgp_team.count = count;
    __atomic_store_n(&ucgp_team.finished, 0, __ATOMIC_RELAXED);
    __atomic_store_n(&ucgp_team.offer, (uint64_t)members << 32 | (uint32_t)count, __ATOMIC_RELEASE);
    for (int member = 1; member < members; member++)
        if (!__atomic_load_n(&ucgp_team.present[member], __ATOMIC_ACQUIRE)) ucgp_start_helper(member);
    ucgp_take_parts(0, &failed);
    /* A part that looks for signals may fork. The child has no team, and does every part again. */
    if (ucgp_forks != forks) return failed ? failed : ucgp_work_alone(part, context, count);
    while (__atomic_load_n(&ucgp_team.finished, __ATOMIC_ACQUIRE) < count) ucgp_spin(&spins);
    __atomic_store_n(&ucgp_team.owned, 0, __ATOMIC_RELEASE);
    return failed;
}
