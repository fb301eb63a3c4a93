package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SeparateMarkers;
import dev.enlist.tx.spi.row.Oid;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** A text, and how to send each of its markers. */
final class Solution {

    /** Whether each value that has a type of its own may also be a null that has none. */
    final boolean takesAnyNull;

    private final SeparateMarkers text;
    private final List<Choice> choices;
    private final boolean changesNothing;

    Solution(SeparateMarkers text, List<Choice> choices, boolean takesAnyNull, boolean shared) {
        this.text = text;
        this.choices = choices;
        this.takesAnyNull = takesAnyNull;
        this.changesNothing = shared && choices.stream().allMatch(Choice::changesNothing);
    }

    BoundSql apply(BoundSql bound, DriverSession session) {
        if (changesNothing) {
            return bound;
        }
        @Nullable Object[] values = new Object[choices.size()];
        Arrays.setAll(
                values, i -> choices.get(i).apply(bound.values()[text.origins().get(i)], session));
        return new BoundSql(text.sql(), values, bound.control(), bound.star());
    }

    /** Whether each use of a string is typed as the shared text would type them all. */
    boolean agreesWith(Solution shared) {
        return IntStream.range(0, choices.size())
                .allMatch(i -> untypedAs(i) == shared.untypedAs(text.origins().get(i)));
    }

    private int untypedAs(int marker) {
        return choices.get(marker).way() == Choice.Way.UNTYPED
                        || choices.get(marker).way() == Choice.Way.JSON
                ? choices.get(marker).type()
                : Oid.UNSPECIFIED;
    }

    /** Whether a string or a list is among the values that it sends more than once. */
    boolean separatesAString(BoundSql bound) {
        return text.origins().stream()
                .skip(bound.values().length)
                .map(position -> bound.values()[position])
                .anyMatch(value -> value instanceof String || value instanceof Object[]);
    }

    /** The positions of the original text that have a use with such a choice. */
    IntStream positionsWith(Predicate<Choice> test) {
        return IntStream.range(0, choices.size())
                .filter(i -> test.test(choices.get(i)))
                .map(text.origins()::get);
    }
}
