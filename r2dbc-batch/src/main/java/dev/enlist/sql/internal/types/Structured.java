package dev.enlist.sql.internal.types;

import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An object of the user's whose form depends on the type of its place: a composite value, JSON, or the one value that it
 * wraps. A list of such objects is one too.
 *
 * @param plain the form for any other place: a record's only component, a range's literal, a list's converted elements,
 *     or else the original
 */
public record Structured(Object original, @Nullable Object plain, Fitting fitting) implements Converted {

    /** The user's converters and JSON codec. */
    public interface Fitting {

        Fitter fitterFor(TypeCatalog catalog);
    }

    /** Fits values to the types of one catalog. */
    public interface Fitter {

        /** The form for a parameter of the type, or null if the value's plain form will do. */
        @Nullable
        Fitted fitParameter(Structured value, int type);

        /** The form of any other converted value for JSON or an array of it, or null if the value will do as it is. */
        @Nullable
        Fitted fitJson(Object value, int type);
    }

    /** A value for {@link LiteralWriter}, and the type to send it with. */
    public record Fitted(int type, Object value) {}

    public static boolean anyIn(@Nullable Object[] values) {
        for (Object value : values) {
            if (value instanceof Structured) {
                return true;
            }
        }
        return false;
    }

    /** One value for a list of converted elements, or null if none of them is structured. */
    public static @Nullable Structured ofList(List<?> elements) {
        for (Object element : elements) {
            if (element instanceof Structured first) {
                List<@Nullable Object> originals = new ArrayList<>(elements.size());
                elements.forEach(each -> originals.add(originalOf(each)));
                return new Structured(originals, elements, first.fitting);
            }
        }
        return null;
    }

    /** A converted value without Enlist's own forms in it, for the user's JSON codec. */
    public static @Nullable Object originalOf(@Nullable Object element) {
        if (element instanceof Untyped name) {
            return name.original() == null ? name.text() : originalOf(name.original());
        } else if (element instanceof List<?> || element instanceof Object[]) {
            return ArrayLiteral.elements(element).stream()
                    .map(Structured::originalOf)
                    .toList();
        }
        return element instanceof Structured whole ? whole.original : element;
    }

    /** The plain form of a converted value, through any number of wrapping records and lists. */
    public static @Nullable Object plainOf(@Nullable Object value) {
        if (value instanceof Structured whole) {
            return plainOf(whole.plain);
        }
        if (value instanceof String || value instanceof Number || !(value instanceof List<?> list)) {
            return value;
        }
        List<@Nullable Object> plain = new ArrayList<>(list.size());
        list.forEach(element -> plain.add(plainOf(element)));
        return plain;
    }

    /** The text of the plain form, as for the value of a setting. */
    @Override
    public String toString() {
        return String.valueOf(plain);
    }
}
