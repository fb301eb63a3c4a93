package dev.enlist.tx;

/**
 * No answer came to a COMMIT, or to a statement that commits by itself outside a transaction. The work may or may not
 * have been applied, so nothing retries it.
 */
public final class CommitUnknownException extends TransactionException {

    /** Creates the error for the failure that cut the answer off. */
    public CommitUnknownException(String message, Throwable cause) {
        super(message, cause);
    }
}
