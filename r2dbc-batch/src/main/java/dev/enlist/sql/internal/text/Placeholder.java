package dev.enlist.sql.internal.text;

import org.jspecify.annotations.Nullable;

/**
 * One place where a parameter stands in the text.
 *
 * @param slot the index of the parameter's name among the text's names
 * @param nullTest whether the parameter is the whole operand of an {@code IS [NOT] NULL}
 * @param list set if the parameter is the only content of an {@code IN (...)}
 * @param element set if the parameter is a whole element of an {@code ARRAY[...]}
 */
record Placeholder(
        String name,
        int slot,
        int start,
        int end,
        boolean nullTest,
        @Nullable InList list,
        @Nullable Element element) {

    Placeholder(String name, int slot, int start, int end, boolean nullTest, @Nullable InList list) {
        this(name, slot, start, end, nullTest, list, null);
    }

    /**
     * The text from {@code [NOT] IN} to the closing bracket.
     *
     * @param leftStart where the left side starts, if it is a row
     * @param width how many columns the left side has
     * @param afterComparison whether an operator such as {@code =} may stand to the left, outside any bracket
     */
    record InList(int start, int end, boolean negated, int leftStart, int width, boolean afterComparison) {}

    /**
     * The span of an array element. For an array's only element it runs from {@code ARRAY} to the closing bracket;
     * otherwise it covers just the parameter.
     */
    record Element(int start, int end, boolean only) {}
}
