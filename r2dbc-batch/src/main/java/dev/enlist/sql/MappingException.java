package dev.enlist.sql;

/**
 * A row does not fit the type that it is mapped to: a column is missing or ambiguous, NULL meets a primitive, or a
 * conversion would lose something. The message names the column and the field, and never holds the value.
 */
public final class MappingException extends RuntimeException {

    private static final long serialVersionUID = 1L;

    /** Creates an exception whose message gives the cause and the remedy. */
    public MappingException(String message) {
        super(message);
    }
}
