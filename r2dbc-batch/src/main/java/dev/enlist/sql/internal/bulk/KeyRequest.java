package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.tx.internal.text.Syntax;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * How a statement is made to give its generated values.
 *
 * @param clause what to add to the statement, if anything
 * @param fromDriver the columns to ask the driver for; none if the text returns them
 */
record KeyRequest(String clause, List<String> fromDriver) {

    static KeyRequest of(String sql, List<String> columns, Syntax syntax) {
        var unused = SqlText.parse(sql, syntax).single();
        List<String> checked = columns.stream()
                .map(name -> TargetTable.columnName(syntax, name))
                .toList();
        // The line break ends a final comment.
        return checked.isEmpty() || syntax != Syntax.POSTGRESQL
                ? new KeyRequest("", checked)
                : new KeyRequest("\nreturning " + String.join(", ", checked), List.of());
    }

    List<BoundSql> applyTo(List<BoundSql> statements) {
        if (clause.isEmpty()) {
            return statements;
        }
        Map<String, String> texts = new HashMap<>();
        return statements.stream()
                .map(bound -> bound.with(texts.computeIfAbsent(bound.sql(), sql -> sql + clause), bound.values()))
                .toList();
    }
}
