package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.row.ArrayLiteral;
import java.util.List;
import java.util.Locale;

/** The labels of one of PostgreSQL's enum types. A Java constant finds its own as it is read: exactly, then ignoring case. */
public record Labels(List<String> all) {

    /** Of any other type. */
    public static final Labels NONE = new Labels(List.of());

    /** The constant's name, or a list of names, as labels. */
    public Untyped of(Untyped names) {
        if (all.isEmpty() || names.shape() == Untyped.Shape.TEXT) {
            return names;
        }
        return names.shape() == Untyped.Shape.NAME
                ? new Untyped(of(names.text()))
                : new Untyped(
                        ArrayLiteral.write(ArrayLiteral.parse(names.text()), ',', name -> of((String) name)),
                        names.shape());
    }

    /** One that is missing may have been added since, and is taken to be written as the others are. */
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
