package dev.enlist.tx;

/**
 * The work was rolled back because of an earlier failure, which is the cause. Swallowing a failure cannot undo it.
 *
 * <p>A loop that retries a statement in a doomed scope is moved off the event loop after 100 refusals, and the scope
 * fails with this error after 10,000.
 */
public final class TransactionAbortedException extends TransactionException {

    /** Creates the error for the first failure in the transaction. */
    public TransactionAbortedException(String message, Throwable cause) {
        super(message, cause);
    }
}
