package dev.enlist.tx.internal.source;

/** One borrowing's place in a {@link PoolQueue}, from its arrival until its connection has gone back. */
public abstract class Ticket {

    /** The number of depths that are told apart. Deeper borrowings count as the last of them. */
    static final int DEPTHS = 4;

    enum Stage {
        NEW,
        WAITING,
        /** The pool has the request. */
        ASKED,
        HELD,
        GONE
    }

    final int depth;
    final boolean background;

    // These are guarded by the queue's lock.
    Stage stage = Stage.NEW;
    long arrivedAt;
    long askedAt;
    /** The ticket's sequence number: among the arrivals while it waits, and then among the requests to the pool. */
    long number;

    /**
     * Creates a ticket.
     *
     * @param depth how many connections, of any pool, are held by work that waits for this borrowing
     * @param background whether it may use only a share of the pool. A borrowing that other holders wait for is exempt,
     *     as they could hold all of that share.
     */
    protected Ticket(int depth, boolean background) {
        this.depth = Math.min(depth, DEPTHS - 1);
        this.background = background && depth == 0;
    }

    /** Tells the borrower that it may ask the pool. Called once, on any thread; it must not throw. */
    protected abstract void call();
}
