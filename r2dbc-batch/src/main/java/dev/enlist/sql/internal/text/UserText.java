package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.TextProperty;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A text that the user has given, with the line of the user's code that gave it first. A failure arrives on another
 * thread, whose stack does not show that line. Finding it takes microseconds, so that is done once for each text.
 *
 * @param firstUse as a stack trace would show it; null if no frame on the stack was the user's
 */
public record UserText(String sql, @Nullable String firstUse) {

    private static final StackWalker STACK = StackWalker.getInstance();

    /** The packages that stand between the user's code and {@link #of}, as when a method reference is an operator's. */
    private static final List<String> LIBRARIES = List.of(
            "dev.enlist.sql.",
            "dev.enlist.tx.",
            "dev.enlist.retry.",
            "dev.enlist.spring.internal.",
            "java.",
            "jdk.",
            "kotlin.",
            "kotlinx.",
            "reactor.",
            "io.netty.",
            "io.r2dbc.",
            "org.springframework.");

    private static final TextProperty<UserText> FIRST =
            new TextProperty<>((sql, syntax) -> new UserText(sql, caller()), text -> 192);

    /** Must be called while the user's code is on the stack. */
    public static UserText of(String sql, Syntax syntax) {
        return FIRST.of(sql, syntax);
    }

    /** Another text from the same line, as when fragments have been written into this one. */
    public UserText with(String other) {
        return other.equals(sql) ? this : new UserText(other, firstUse);
    }

    private static @Nullable String caller() {
        return STACK.walk(frames ->
                        frames.filter(frame -> isUsers(frame.getClassName())).findFirst())
                .map(frame -> frame.getClassName() + "." + frame.getMethodName() + "("
                        + (frame.getFileName() == null
                                ? "Unknown Source"
                                : frame.getFileName() + ":" + frame.getLineNumber())
                        + ")")
                .orElse(null);
    }

    private static boolean isUsers(String className) {
        for (String library : LIBRARIES) {
            if (className.startsWith(library)) {
                return false;
            }
        }
        return true;
    }
}
