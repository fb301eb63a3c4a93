package dev.enlist.tx.internal.twophase;

import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * The id of a prepared transaction: {@code enlist:1:<log>:<coordinator>:<transaction>:<participant>:<branch>}. Every
 * version keeps the first four fields, so that an older release can tell which coordinator an id belongs to. The
 * longest id has 198 of the 199 bytes that PostgreSQL allows.
 *
 * @param log the identity of the decision table
 */
public record Gid(String log, String coordinator, String transaction, String participant, int branch) {

    public static final int MAX_COORDINATOR = 40;
    static final int MAX_PARTICIPANT = 63;

    private static final String NAME = "[A-Za-z0-9_.-]+";
    private static final String UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
    private static final Pattern VERSION_1 =
            Pattern.compile("enlist:1:(" + UUID + "):(" + NAME + "):(" + UUID + "):(" + NAME + "):([1-9][0-9]{0,8})");

    /** PREPARE TRANSACTION takes no parameters, so names are limited to what is safe in a literal. */
    public static String checked(String name, String what, int longest) {
        if (!Objects.requireNonNull(name, "name").matches(NAME) || name.length() > longest) {
            throw new IllegalArgumentException("\"" + name + "\" cannot name a " + what + ", as it becomes part of"
                    + " transaction ids. Use 1 to " + longest + " letters, digits, '_', '-' and '.'.");
        }
        return name;
    }

    /** Whether the id, of whatever version, is this coordinator's. */
    static boolean belongs(String text, String log, String coordinator) {
        String[] fields = text.split(":", 5);
        return fields.length == 5
                && fields[0].equals("enlist")
                && fields[2].equals(log)
                && fields[3].equals(coordinator);
    }

    /** Parses an id. Returns null unless the text is a well-formed id of version 1. */
    static @Nullable Gid parse(String text) {
        Matcher id = VERSION_1.matcher(text);
        return id.matches()
                ? new Gid(id.group(1), id.group(2), id.group(3), id.group(4), Integer.parseInt(id.group(5)))
                : null;
    }

    @Override
    public String toString() {
        return "enlist:1:" + log + ":" + coordinator + ":" + transaction + ":" + participant + ":" + branch;
    }
}
