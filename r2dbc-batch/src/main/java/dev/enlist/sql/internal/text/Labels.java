package dev.enlist.sql.internal.text;

import dev.enlist.sql.internal.types.Untyped;
import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.List;
import java.util.Locale;

/**
 * The labels of one of PostgreSQL's enum types. A Java constant is matched to a label by the same rule as when a row is
 * read: exactly, or else ignoring case.
 */
public record Labels(List<String> all) {

    /** The labels of a type that is not an enum. */
    public static final Labels NONE = new Labels(List.of());

    /** Replaces a constant's name, or each name in a list, by the matching label. */
    public Untyped of(Untyped names) {
        if (all.isEmpty() || names.shape() == Untyped.Shape.TEXT) {
            return names;
        }
        return names.shape() == Untyped.Shape.NAME
                ? new Untyped(of(names.text()))
                : new Untyped(
                        ArrayLiteral.write(ArrayLiteral.parse(names.text()), ',', name -> of((String) name)),
                        names.shape(),
                        names.original());
    }

    /**
     * The label for a constant's name. A label that is not in the list may have been added after the list was read, and
     * is assumed to be in lower case if all the known labels are.
     */
    public String of(String name) {
        if (all.isEmpty() || all.contains(name)) {
            return name;
        }
        List<String> alike = all.stream().filter(name::equalsIgnoreCase).toList();
        if (alike.size() == 1) {
            return alike.get(0);
        }
        return all.stream().allMatch(label -> label.equals(lower(label))) ? lower(name) : name;
    }

    private static String lower(String text) {
        return text.toLowerCase(Locale.ROOT);
    }
}
