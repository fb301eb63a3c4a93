package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.Syntax;
import java.util.List;

/**
 * How a statement is made to give its generated values.
 *
 * @param fromDriver the columns to ask the driver for; none if the text returns them
 */
record KeyRequest(String sql, List<String> fromDriver) {

    static KeyRequest of(String sql, List<String> columns, Syntax syntax) {
        var unused = SqlText.parse(sql, syntax).single();
        List<String> checked =
                columns.stream().map(name -> Target.columnName(syntax, name)).toList();
        if (checked.isEmpty() || syntax != Syntax.POSTGRESQL) {
            return new KeyRequest(sql, checked);
        }
        // The line break ends a final comment.
        return new KeyRequest(sql.replaceFirst(";\\s*$", "") + "\nreturning " + String.join(", ", checked), List.of());
    }
}
