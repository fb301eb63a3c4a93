package dev.enlist.tx.internal.source;

/** Says how many requests a pool may be given. Guarded by its queue's lock. */
interface AdmissionLimit {

    boolean hasFor(int depth, long now);

    default void arrived(Ticket ticket) {}

    void asked(Ticket ticket);

    void answered(Ticket ticket, long now);

    void left(Ticket ticket);

    /** Comes some times a second while there are waiters, and once after. */
    void review(boolean waiters, long now);

    /** See {@link PoolQueue#isStarvedBy}. */
    default boolean isStarvedBy(long held, long now) {
        return false;
    }

    /** Borrowings of this depth have found the pool wholly held by those who wait for them. */
    default void starved(int depth, long now) {}

    /** Whether the next request is only a probe. The newest waiter is then likeliest to differ from those that are stuck. */
    default boolean isStuck(long now) {
        return false;
    }
}
