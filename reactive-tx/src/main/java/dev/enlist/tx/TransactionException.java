package dev.enlist.tx;

import org.jspecify.annotations.Nullable;

/** The base of the errors that Enlist itself raises about a transaction. Database errors stay R2DBC's own. */
public class TransactionException extends RuntimeException {

    /** Creates an error with no cause. */
    public TransactionException(String message) {
        super(message);
    }

    /** Creates an error with the failure that led to it. */
    public TransactionException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
