package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.Collection;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The values of a text's parameters, by slot. Each value is unwrapped and converted once, before any code decides by
 * its type how to bind it.
 */
public final class ConvertedValues {

    /** Holds a value that has been converted already. */
    public record Done(Object value) {}

    private final @Nullable Object[] given;
    private final @Nullable Object[] converted;
    private final UnaryOperator<Object> converter;

    ConvertedValues(@Nullable Object[] given, UnaryOperator<Object> converter) {
        this.given = given;
        this.converter = converter;
        this.converted = new Object[given.length];
        for (int slot = 0; slot < given.length; slot++) {
            converted[slot] = convert(given[slot]);
        }
    }

    @Nullable
    Object get(int slot) {
        return converted[slot];
    }

    boolean isList(int slot) {
        return ArrayLiteral.isList(converted[slot]) || ArrayLiteral.isList(given[slot]);
    }

    boolean isCollection(int slot) {
        return converted[slot] instanceof Collection<?> || given[slot] instanceof Collection<?>;
    }

    /**
     * The elements of a value for which {@link #isList} holds. If a converter has turned the whole collection into a
     * single value, that result is ignored and the original elements are converted one by one, because the statement
     * needs the elements.
     *
     * @param rows whether each element is a row of values
     */
    List<?> elements(int slot, boolean rows) {
        Object list = converted[slot];
        return list != null && ArrayLiteral.isList(list) ? ArrayLiteral.elements(list) : convertEach(given[slot], rows);
    }

    private List<?> convertEach(@Nullable Object list, boolean rows) {
        return ArrayLiteral.elements(list == null ? List.of() : list).stream()
                .map(element -> rows && ArrayLiteral.isList(element) ? convertEach(element, false) : convert(element))
                .toList();
    }

    private @Nullable Object convert(@Nullable Object value) {
        if (value instanceof Done done) {
            return done.value();
        }
        return value == null || value instanceof TypedNull || value instanceof Untyped ? value : converter.apply(value);
    }
}
