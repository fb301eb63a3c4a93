package dev.enlist.sql.internal.text;

import java.util.List;

/**
 * The select list or the RETURNING clause that gives a statement's columns.
 *
 * @param items has a field for each expression
 * @param names the last token of each expression, which is its alias if it has one
 */
public record SelectList(RowShape items, List<String> names) {

    public static final SelectList NONE = new SelectList(RowShape.UNKNOWN, List.of());

    /** Whether the result surely has just one column. */
    public boolean isOne() {
        return names.size() == 1 && !names.get(0).equals("*");
    }

    /** The shape of one of the result's columns. Where a {@code *} has added columns, it is found by its alias. */
    public RowShape column(int index, int columns, String name) {
        if (items.isRowOf(columns)) {
            return items.field(index);
        }
        int named = names.indexOf(name);
        return named >= 0 && named == names.lastIndexOf(name) ? items.field(named) : RowShape.UNKNOWN;
    }

    /** About how many bytes this takes. */
    public long weight() {
        return items.weight()
                + names.stream().mapToLong(name -> 48 + name.length()).sum();
    }
}
