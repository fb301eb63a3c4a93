package dev.enlist.tx.internal.source;

/** One borrowing's place in a {@link PoolQueue}, from its arrival until its connection has gone back. */
public abstract class Ticket {

    /** Deeper borrowings count as the deepest of these. */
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

    // These are guarded by the queue's lock.
    Stage stage = Stage.NEW;
    long arrivedAt;
    long askedAt;
    /** Its number among the arrivals while it waits, and then among the requests to the pool. */
    long number;

    /** @param depth how many connections, of any pool, are held by work that waits for this one */
    protected Ticket(int depth) {
        this.depth = Math.min(depth, DEPTHS - 1);
    }

    /** The pool may be asked now. It is called once, on any thread, and must not throw. */
    protected abstract void call();
}
