package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.TypedNull;
import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Gives each element of a list its own marker, where the list stands among other elements, as in
 * {@code in (:names, 'root')}.
 */
final class Spreader {

    private final BoundSql bound;
    private final StringBuilder out = new StringBuilder();
    private final List<@Nullable Object> values = new ArrayList<>();
    private final Map<Integer, String> markers = new HashMap<>();

    /** For each {@code in (...)}, how many of its elements have been left out, as they are empty lists. */
    private final Map<Place.InList, Integer> dropped = new HashMap<>();

    /** For each {@code in (...)} whose first element was left out, where it starts in the output. */
    private final Map<Place.InList, Integer> starts = new HashMap<>();

    private int copied;

    private Spreader(BoundSql bound) {
        this.bound = bound;
    }

    /** Spreads the lists at these positions, wherever they are an element of an {@code in (...)} and are not cast. */
    static BoundSql spread(BoundSql bound, BitSet lists) {
        Spreader spreader = new Spreader(bound);
        for (Place place : Places.of(bound.sql()).all) {
            int position = place.position();
            Place.Element element = place.element();
            if (element != null && !place.cast() && lists.get(position)) {
                spreader.spread(element, elementsOf(bound.values()[position]));
            } else if (position < bound.values().length) {
                String marker = spreader.markers.computeIfAbsent(position, it -> spreader.add(bound.values()[it]));
                spreader.replace(place.start(), place.end(), marker);
            }
        }
        spreader.replace(bound.sql().length(), bound.sql().length(), "");
        return bound.with(spreader.out.toString(), spreader.values.toArray());
    }

    private static List<?> elementsOf(@Nullable Object list) {
        if (list instanceof Untyped names) {
            return Arrays.stream(ArrayLiteral.parse(names.text()))
                    .map(name -> name == null ? null : new Untyped(name.toString()))
                    .toList();
        }
        return list == null || list instanceof TypedNull
                ? Collections.singletonList(null)
                : ArrayLiteral.elements(list);
    }

    private void spread(Place.Element element, List<?> elements) {
        if (!elements.isEmpty()) {
            replace(
                    element.from(),
                    element.to(),
                    elements.stream().map(this::add).collect(Collectors.joining(", ")));
            return;
        }
        Place.InList list = element.list();
        int gone = dropped.merge(list, 1, Integer::sum);
        if (element.index() == 0) {
            starts.put(list, out.length() + list.start - copied);
        }
        if (gone == list.size) {
            // A plain = would bind less tightly than IN does.
            replace(element.from(), list.end, "");
            out.setLength(Objects.requireNonNull(starts.get(list)));
            out.append(list.negated ? " operator(<>) all('{}')" : " operator(=) any('{}')");
        } else if (gone <= element.index()) {
            replace(element.before(), element.to(), "");
        } else {
            replace(element.from(), element.after(), "");
        }
    }

    private String add(@Nullable Object value) {
        if (values.size() == BoundSql.MOST_VALUES) {
            throw BoundSql.tooManyValues(bound.sql());
        }
        values.add(value);
        return "$" + values.size();
    }

    private void replace(int from, int to, String text) {
        out.append(bound.sql(), copied, from).append(text);
        copied = to;
    }
}
