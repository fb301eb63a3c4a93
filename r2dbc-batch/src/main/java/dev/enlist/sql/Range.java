package dev.enlist.sql;

import org.jspecify.annotations.Nullable;

/**
 * A value of one of PostgreSQL's range types, such as {@code daterange}. Make one with a factory method, in which a null
 * bound means that the range has no end on that side.
 *
 * <p>Enlist does not compare the bounds; the server does. It stores a range of integers or dates in the closed-open
 * form, so {@code closed(1, 3)} is read back as {@code closedOpen(1, 4)}.
 *
 * @param <T> the type of the bounds, which are read and written as a column of that type would be
 * @param lower null if the range has no lower end, or is empty
 * @param includesLower whether the lower bound is in the range; false if there is none
 * @param upper null if the range has no upper end, or is empty
 * @param includesUpper whether the upper bound is in the range; false if there is none
 * @param isEmpty whether this is PostgreSQL's {@code empty}
 */
public record Range<T>(
        @Nullable T lower, boolean includesLower, @Nullable T upper, boolean includesUpper, boolean isEmpty) {

    /** Creates a range. A missing bound is never included, and an empty range must have no bound. */
    public Range {
        if (isEmpty && (lower != null || upper != null)) {
            throw new IllegalArgumentException("An empty range has no bounds. Use Range.empty().");
        }
        includesLower &= lower != null;
        includesUpper &= upper != null;
    }

    /** The range {@code [lower,upper)}. */
    public static <T> Range<T> closedOpen(@Nullable T lower, @Nullable T upper) {
        return new Range<>(lower, true, upper, false, false);
    }

    /** The range {@code [lower,upper]}. */
    public static <T> Range<T> closed(@Nullable T lower, @Nullable T upper) {
        return new Range<>(lower, true, upper, true, false);
    }

    /** The range {@code (lower,upper]}. */
    public static <T> Range<T> openClosed(@Nullable T lower, @Nullable T upper) {
        return new Range<>(lower, false, upper, true, false);
    }

    /** The range {@code (lower,upper)}. */
    public static <T> Range<T> open(@Nullable T lower, @Nullable T upper) {
        return new Range<>(lower, false, upper, false, false);
    }

    /** The range that holds nothing. */
    public static <T> Range<T> empty() {
        return new Range<>(null, false, null, false, true);
    }

    /** The range in PostgreSQL's notation, such as {@code [1,4)} or {@code empty}. */
    @Override
    public String toString() {
        return isEmpty
                ? "empty"
                : (includesLower ? "[" : "(") + (lower == null ? "" : lower) + "," + (upper == null ? "" : upper)
                        + (includesUpper ? "]" : ")");
    }
}
