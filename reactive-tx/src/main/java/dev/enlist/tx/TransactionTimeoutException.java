package dev.enlist.tx;

import org.jspecify.annotations.Nullable;

/** The scope's deadline passed. Its transaction, if it had one, committed nothing. */
public final class TransactionTimeoutException extends TransactionException {

    /** Creates the error, with the last failure before the deadline if there was one. */
    public TransactionTimeoutException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
