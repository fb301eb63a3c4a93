package dev.enlist.tx;

/** The work asks for something that its scope cannot give, and Enlist will not silently give less. */
public final class ScopeViolationException extends TransactionException {

    /** Creates the error. */
    public ScopeViolationException(String message) {
        super(message);
    }
}
