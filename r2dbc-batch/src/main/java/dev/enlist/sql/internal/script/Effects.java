package dev.enlist.sql.internal.script;

import java.util.List;

/**
 * What a statement's text shows that it does to its session and its transaction.
 *
 * @param settings in the order of the text
 * @param certain whether the statement makes exactly these changes to settings, and does nothing else
 * @param tables the temporary tables that it creates
 * @param setsConstraints whether it has a SET CONSTRAINTS
 */
record Effects(List<Setting> settings, boolean certain, List<TempTable> tables, boolean setsConstraints) {

    static final Effects NONE = new Effects(List.of(), false, List.of(), false);

    enum OnCommit {
        PRESERVE_ROWS,
        DELETE_ROWS,
        DROP
    }

    /** Its name is {@link Setting#UNKNOWN} if it is computed. */
    record TempTable(String name, OnCommit onCommit) {}
}
