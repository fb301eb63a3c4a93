package dev.enlist.tx;

/** The work was rolled back because of an earlier failure, which is the cause. Swallowing a failure cannot undo it. */
public final class TransactionAbortedException extends TransactionException {

    /** Creates the error for the first failure in the transaction. */
    public TransactionAbortedException(String message, Throwable cause) {
        super(message, cause);
    }
}
