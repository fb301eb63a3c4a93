package dev.enlist.sql.internal.reader;

import dev.enlist.tx.internal.text.SettingChange;
import java.util.List;

/**
 * What a statement's text shows that it does to its session and its transaction.
 *
 * @param settings in the order of the text
 * @param certain whether the statement makes exactly these changes to settings, and does nothing else
 * @param tables the temporary tables that it creates
 * @param setsConstraints whether it has a SET CONSTRAINTS
 * @param opensCursor whether a routine or a block in it has an OPEN
 */
public record Effects(
        List<SettingChange> settings,
        boolean certain,
        List<TempTable> tables,
        boolean setsConstraints,
        boolean opensCursor) {

    static final Effects NONE = new Effects(List.of(), false, List.of(), false, false);

    public enum OnCommit {
        PRESERVE_ROWS,
        DELETE_ROWS,
        DROP
    }

    /** A temporary table. Its name is {@link SettingChange#UNKNOWN} if the script computes the name at run time. */
    public record TempTable(String name, OnCommit onCommit, boolean ifAbsent) {}
}
