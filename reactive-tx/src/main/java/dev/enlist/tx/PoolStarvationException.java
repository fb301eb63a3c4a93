package dev.enlist.tx;

/** Every connection of the pool is held by a transaction that is itself waiting for another, so none can come. */
public final class PoolStarvationException extends TransactionException {

    /** Creates the error. */
    public PoolStarvationException(String message) {
        super(message);
    }
}
