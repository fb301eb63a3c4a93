package dev.enlist.sql.internal.infer;

import org.jspecify.annotations.Nullable;

/**
 * One marker in a text, and what stands around it.
 *
 * @param position the index of the marker's value, from 0
 * @param firstCast the marker's innermost cast, if it has any; {@code role} then describes the last cast's result
 * @param castToOneValue whether the cast's target is text or another type that is not written as an array
 * @param bracketed whether the marker stands alone in brackets, which is how {@code array[:list]} is written out
 * @param repeated whether the marker must keep the type that it got at an earlier use
 * @param element where the marker stands in its {@code in (...)}; set if the role is {@link Role#LISTED}
 */
record Place(
        int position,
        int start,
        int end,
        Role role,
        @Nullable Cast firstCast,
        boolean castToOneValue,
        boolean bracketed,
        boolean repeated,
        @Nullable Element element) {

    enum Role {
        /**
         * One whole side of a comparison, an element of a row that is compared with another, a bound of BETWEEN, or the
         * argument of LIMIT or OFFSET.
         */
        COMPARED,
        /** One whole side of a comparison whose other side is a quoted literal. */
        COMPARED_WITH_LITERAL,
        /** An element of {@code in (...)}. */
        LISTED,
        /** The array of {@code any(...)} or {@code all(...)}. */
        QUANTIFIED,
        /** A column's value in {@code insert ... values}. */
        STORED,
        /** Beside {@code + - * /}. */
        ARITHMETIC,
        /** An argument of a built-in function that takes any type, so that the server cannot infer one. */
        ANY_ARGUMENT,
        OTHER
    }

    /**
     * The extent of an {@code in (...)} in the text, from its first keyword. The fields are complete only once the
     * whole text has been scanned.
     */
    static final class InList {
        int start;
        int end;
        boolean negated;
        int size = 1;
    }

    /**
     * One element of an {@code in (...)}, with its offsets in the text.
     *
     * @param from where the element starts, including any brackets around it
     * @param before where the comma or bracket before the element starts
     * @param after where the comma or bracket after the element ends
     */
    record Element(InList list, int index, int from, int to, int before, int after) {}

    boolean cast() {
        return firstCast != null;
    }

    /** Whether the server gives an untyped value here just the type that it gives a quoted literal. */
    boolean isPlain() {
        return cast() || compares() || role == Role.STORED || role == Role.QUANTIFIED;
    }

    /** Whether the marker is an element of {@code in (...)}, or the array of {@code any(...)}. */
    boolean isListed() {
        return role == Role.LISTED || role == Role.QUANTIFIED;
    }

    boolean compares() {
        return role == Role.COMPARED || role == Role.COMPARED_WITH_LITERAL || role == Role.LISTED;
    }
}
