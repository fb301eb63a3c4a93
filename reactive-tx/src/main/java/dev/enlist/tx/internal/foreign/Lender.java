package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.context.Ambient;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.context.Outside;
import dev.enlist.tx.spi.source.LookupRouter;
import dev.enlist.tx.spi.source.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionMetadata;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** Hands out connections to one database: handles inside a transaction, the factory's own outside. */
public final class Lender {

    private record Product(String getDatabaseProductName, String getDatabaseVersion) implements ConnectionMetadata {}

    final Source source;

    private volatile @Nullable Product seen;

    public Lender(Source source) {
        this.source = source;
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
                ? new Borrowing(source, context)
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
