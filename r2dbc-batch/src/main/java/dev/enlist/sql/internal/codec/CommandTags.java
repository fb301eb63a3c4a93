package dev.enlist.sql.internal.codec;

import dev.enlist.sql.internal.types.BigEndian;
import dev.enlist.sql.internal.types.IntegerType;
import java.util.List;

/** What the tag of a CommandComplete message says. */
public final class CommandTags {

    private static final List<String> COUNTED =
            List.of("UPDATE ", "SELECT ", "INSERT ", "DELETE ", "MERGE ", "COPY ", "FETCH ", "MOVE ");
    private static final List<String> CHANGES_SCHEMA = List.of("ALTER ", "DROP ", "CREATE VIEW", "CREATE FUNCTION");
    private static final List<String> FORGETS_STATEMENTS = List.of("DEALLOCATE", "DISCARD ALL");

    private CommandTags() {}

    /** The number of rows that the tag ends with, or -1 if it has none. */
    public static long count(byte[] tag, int start, int end) {
        if (!isAnyOf(COUNTED, tag, start, end)) {
            return -1;
        }
        int digits = end;
        while (tag[digits - 1] != ' ') {
            digits--;
        }
        return IntegerType.parse(tag, digits, end);
    }

    public static boolean changesSchema(byte[] tag, int start, int end) {
        return isAnyOf(CHANGES_SCHEMA, tag, start, end);
    }

    /** Whether the tag is that of an anonymous DO block, which may have done anything. */
    public static boolean isBlock(byte[] tag, int start, int end) {
        return BigEndian.startsWith(tag, start, end, "DO");
    }

    public static boolean changesSetting(byte[] tag, int start, int end) {
        return (end - start == "SET".length() && BigEndian.startsWith(tag, start, end, "SET"))
                || BigEndian.startsWith(tag, start, end, "RESET");
    }

    public static boolean forgetsStatements(byte[] tag, int start, int end) {
        return isAnyOf(FORGETS_STATEMENTS, tag, start, end);
    }

    private static boolean isAnyOf(List<String> prefixes, byte[] tag, int start, int end) {
        for (int i = 0; i < prefixes.size(); i++) {
            if (BigEndian.startsWith(tag, start, end, prefixes.get(i))) {
                return true;
            }
        }
        return false;
    }
}
