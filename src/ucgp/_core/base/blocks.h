/* The arenas' blocks. Fresh pages cost more than a mid-sized solve, so freed blocks wait here for the next. */
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { UCGP_LEAST_SHIFT = 14, UCGP_CLASSES = 9, UCGP_SPARES = 4 }; /* 16 kB to 4 MB: at most 32 MB waits */
#define UCGP_HUGE_PAGE ((size_t)2 << 20)

/* Taken and filled by atomic exchange: no lock that a fork could leave held. */
static void *ucgp_spare[UCGP_CLASSES][UCGP_SPARES];

static inline int ucgp_class_of(size_t size) {
    int shift = UCGP_LEAST_SHIFT;
    while (shift < UCGP_LEAST_SHIFT + UCGP_CLASSES && ((size_t)1 << shift) < size) shift++;
    return UCGP_CHECKED ? UCGP_CLASSES : shift - UCGP_LEAST_SHIFT;
}

/* At least *size bytes, or NULL. *size becomes the bytes given. */
static void *ucgp_get_block(size_t *size) {
    int kind = ucgp_class_of(*size);
    void *block = NULL;
    if (kind < UCGP_CLASSES) {
        *size = (size_t)1 << (kind + UCGP_LEAST_SHIFT);
        for (int k = 0; k < UCGP_SPARES && !block; k++)
            block = __atomic_exchange_n(&ucgp_spare[kind][k], NULL, __ATOMIC_ACQUIRE);
        if (block) return block;
    }
    if (*size < UCGP_HUGE_PAGE) return malloc(*size);
    if (posix_memalign(&block, UCGP_HUGE_PAGE, *size) != 0) return NULL;
#ifdef MADV_HUGEPAGE
    madvise(block, *size, MADV_HUGEPAGE);
#endif
    return block;
}

static void ucgp_put_block(void *block, size_t size) {
    int kind = ucgp_class_of(size);
    for (int k = 0; kind < UCGP_CLASSES && k < UCGP_SPARES && block; k++)
        block = __atomic_exchange_n(&ucgp_spare[kind][k], block, __ATOMIC_ACQ_REL);
    free(block);
}
