package dev.enlist.sql.internal.types;

import java.util.AbstractList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A converted list of lists. It is rows of values in {@code (a, b) in (:pairs)}, and anywhere else it can only be JSON. */
public final class NestedList extends AbstractList<@Nullable Object> {

    public final Structured whole;
    private final List<?> elements;

    public NestedList(Object original, List<?> elements, Structured.Fitting fitting) {
        this.whole = new Structured(original, elements, fitting);
        this.elements = elements;
    }

    @Override
    public @Nullable Object get(int index) {
        return elements.get(index);
    }

    @Override
    public int size() {
        return elements.size();
    }
}
