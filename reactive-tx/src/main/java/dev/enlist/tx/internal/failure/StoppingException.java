package dev.enlist.tx.internal.failure;

import dev.enlist.tx.TransactionException;

/** The error of work that was stopped or refused because the application is ending. */
public final class StoppingException extends TransactionException {

    public StoppingException(String consequence) {
        super("The application is stopping, so " + consequence + ".");
    }
}
