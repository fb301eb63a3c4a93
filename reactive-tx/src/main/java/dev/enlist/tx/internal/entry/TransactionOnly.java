package dev.enlist.tx.internal.entry;

import dev.enlist.tx.TransactionScope;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Gives a scope a setting that stays with its transaction and does not enter the Context, as a default or a client's own
 * timeout should. {@link TransactionScope} has no public method for that.
 */
public final class TransactionOnly {

    /** What only {@link TransactionScope} itself can do. */
    public interface Access {
        TransactionScope setting(TransactionScope scope, String name, String value);
    }

    private static volatile @Nullable Access access;

    private TransactionOnly() {}

    /** Called when the scopes' class is initialised, and so before anyone has a scope. */
    public static void install(Access scopes) {
        access = scopes;
    }

    public static TransactionScope setting(TransactionScope scope, String name, String value) {
        return Objects.requireNonNull(access).setting(scope, name, value);
    }
}
