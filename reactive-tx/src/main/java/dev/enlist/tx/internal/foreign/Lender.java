package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.internal.source.LookupRouter;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.spi.client.ClientPath;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionMetadata;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** Hands out connections to one database: handles inside a transaction, the factory's own outside. */
public final class Lender {

    private record Product(String getDatabaseProductName, String getDatabaseVersion) implements ConnectionMetadata {}

    private static final String PROVIDER = "dev.enlist.sql.internal.client.PipelinedClients";

    final Source source;
    final ClientPath path;

    private volatile @Nullable Product seen;

    /** A lender whose statements are pipelined if {@code r2dbc-batch} is present. */
    public static Lender pipelining(Source source, boolean beneathWrappers) {
        return new Lender(source, provider(), beneathWrappers);
    }

    /** One for the same database that makes only the driver's own calls. */
    public Lender portable() {
        return new Lender(source, null, false);
    }

    /** One for the same database that bypasses wrappers, unless this one is portable. */
    public Lender beneathWrappers() {
        return path == ClientPath.PORTABLE ? this : pipelining(source, true);
    }

    private Lender(Source source, ClientPath.@Nullable Provider provider, boolean beneathWrappers) {
        this.source = source;
        this.path = provider == null ? ClientPath.PORTABLE : provider.pathTo(source, beneathWrappers, this::learnFrom);
    }

    /** Not by a ServiceLoader, which reads files on the caller's thread and is lost when jars are merged. */
    private static ClientPath.@Nullable Provider provider() {
        try {
            return Class.forName(PROVIDER)
                    .asSubclass(ClientPath.Provider.class)
                    .getConstructor()
                    .newInstance();
        } catch (ReflectiveOperationException absent) {
            return null;
        }
    }

    public ConnectionFactory factory() {
        return source.factory();
    }

    public Mono<Connection> lend(ContextView context) {
        Ambient ambient = Ambient.in(context);
        if (ambient instanceof Outside outside && outside.session() != null) {
            return Mono.just(new SessionConnection(this, context));
        }
        Membership member = ambient instanceof Membership inside ? inside : null;
        return member == null
                ? new Borrowing(source, context, path)
                : Mono.just(new EnlistedConnection(this, member, context));
    }

    /** Notes what a real connection says of its server, for handles, which may have none. */
    void learnFrom(Connection connection) {
        if (seen == null) {
            ConnectionMetadata metadata = connection.getMetadata();
            seen = new Product(metadata.getDatabaseProductName(), metadata.getDatabaseVersion());
        }
    }

    ConnectionMetadata metadata() {
        Product known = seen;
        return known != null
                ? known
                : new Product(LookupRouter.metadataOf(factory()).getName(), "unknown");
    }
}
