package dev.enlist.sql.internal.infer;

import org.jspecify.annotations.Nullable;

/**
 * One marker in a text, and what stands around it.
 *
 * @param position of its value, from 0
 * @param cast whether it is cast; its role is then that of the cast's result
 * @param castToOneValue whether that result is text or another type that is written without brackets
 * @param bracketed whether it stands alone in brackets, as {@code array[:list]} is written
 * @param repeated whether it must have the type that its position got before
 * @param element set if its role is {@link Role#LISTED}
 */
record Place(
        int position,
        int start,
        int end,
        Role role,
        boolean cast,
        boolean castToOneValue,
        boolean bracketed,
        boolean repeated,
        @Nullable Element element) {

    enum Role {
        /** All of one side of a comparison, or of a LIMIT. */
        COMPARED,
        /** The same, where the other side is a quoted literal. */
        COMPARED_WITH_LITERAL,
        /** An element of {@code in (...)}. */
        LISTED,
        /** The array of {@code any(...)} or {@code all(...)}. */
        QUANTIFIED,
        /** A column's value in {@code insert ... values}. */
        STORED,
        /** Beside {@code + - * /}. */
        ARITHMETIC,
        /** An argument of a built-in function that takes any type, and so gives none. */
        ANY_ARGUMENT,
        OTHER
    }

    /** The text of an {@code in (...)}, from its first keyword. It is complete once the whole text has been read. */
    static final class InList {
        int start;
        int end;
        boolean negated;
        int size = 1;
    }

    /**
     * @param from where its text starts, brackets included
     * @param before where the comma or bracket before it starts
     * @param after where the one after it ends
     */
    record Element(InList list, int index, int from, int to, int before, int after) {}

    /** Whether the server gives an untyped value here just the type that it gives a quoted literal. */
    boolean isPlain() {
        return cast || compares() || role == Role.STORED || role == Role.QUANTIFIED;
    }

    boolean compares() {
        return role == Role.COMPARED || role == Role.COMPARED_WITH_LITERAL || role == Role.LISTED;
    }
}
