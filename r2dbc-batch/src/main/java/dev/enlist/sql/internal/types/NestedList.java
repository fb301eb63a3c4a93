package dev.enlist.sql.internal.types;

import java.util.AbstractList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A converted list of lists, or of values of several classes. It is its elements in {@code in (...)}, and JSON where its
 * place takes that.
 */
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
