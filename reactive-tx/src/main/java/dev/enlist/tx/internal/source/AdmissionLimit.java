package dev.enlist.tx.internal.source;

/** Says how many requests a pool may be given. Guarded by its queue's lock. */
interface AdmissionLimit {

    boolean hasFor(int depth, long now);

    default void arrived(Ticket ticket) {}

    void asked(Ticket ticket);

    void answered(Ticket ticket, long now);

    void left(Ticket ticket);

    /** Updates the limit. Called several times a second while there are waiters, and once after the last has left. */
    void review(boolean waiters, long now);

    /** See {@link PoolQueue#isStarvedBy}. */
    default boolean isStarvedBy(long held, long now) {
        return false;
    }

    /** Called when a request of this depth found the whole pool held by work that waits for such requests. */
    default void starved(int depth, long now) {}

    /**
     * Whether the next request is only a probe. The queue then sends its newest waiter, which is the likeliest to want
     * a different target than the stuck requests.
     */
    default boolean isStuck(long now) {
        return false;
    }
}
