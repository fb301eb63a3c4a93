package dev.enlist.tx;

/**
 * Every connection of the pool is held by a transaction that is itself waiting for another, so none can come.
 *
 * <p>The newest waiter fails, and a connection is then kept for each level of inner work. It is lent again when no
 * inner work has come for 5 s, or no other work has got a connection for 2 s. Where other users of the pool hold up to
 * a quarter of it for good, as for LISTEN, starvation is found after 6 s without movement, and one more waiter may
 * fail.
 */
public final class PoolStarvationException extends TransactionException {

    /** Creates the error. */
    public PoolStarvationException(String message) {
        super(message);
    }
}
