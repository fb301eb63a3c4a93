package dev.enlist.spring.internal;

import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.source.Source;
import java.util.Objects;
import org.springframework.beans.DirectFieldAccessor;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.context.ApplicationContext;
import org.springframework.core.PriorityOrdered;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.interceptor.TransactionInterceptor;
import org.springframework.transaction.reactive.TransactionalOperator;
import org.springframework.util.ClassUtils;

/**
 * Puts scope-driven equivalents in place of Spring's stock interceptor, manager and operator beans, whoever declared
 * them. It comes first, since other post-processors can cause the interceptor to be created.
 */
final class ReplacedBeans implements BeanPostProcessor, PriorityOrdered {

    private static final String STOCK_OPERATOR = "org.springframework.transaction.reactive.TransactionalOperatorImpl";

    private final ApplicationContext application;

    ReplacedBeans(ApplicationContext application) {
        this.application = application;
        Enlistment.install(SpringContexts.BRIDGE);
    }

    @Override
    public int getOrder() {
        return LOWEST_PRECEDENCE;
    }

    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
        if (bean.getClass() == TransactionInterceptor.class) {
            return ScopedInterceptor.replacing((TransactionInterceptor) bean, application);
        }
        if (bean instanceof R2dbcTransactionManager manager && Source.enlists(manager.getConnectionFactory())) {
            return replace(manager, name);
        }
        if (bean instanceof TransactionalOperator operator
                && bean.getClass().getName().equals(STOCK_OPERATOR)) {
            return replace(operator);
        }
        RetryAnnotations.requireTransactional(ClassUtils.getUserClass(bean));
        return bean;
    }

    private ScopedTransactionManager replace(R2dbcTransactionManager manager, String name) {
        if (manager.getClass() != R2dbcTransactionManager.class) {
            throw new IllegalStateException("The bean \"" + name + "\" is a customised R2dbcTransactionManager. Enlist"
                    + " cannot carry the customisation over, and Database calls would not join its transactions. Remove"
                    + " it and set the options on a TransactionScope bean, or keep Spring's transactions with "
                    + SpringTransactionsConfiguration.PROPERTY + "=false.");
        }
        return new ScopedTransactionManager(
                application.getBean(TransactionScope.class),
                application.getBean(EnlistProperties.class).transaction().maxHeldItems(),
                manager);
    }

    /** The class is hidden, and has no getter for its definition. */
    private static TransactionalOperator replace(TransactionalOperator operator) {
        DirectFieldAccessor fields = new DirectFieldAccessor(operator);
        if (fields.getPropertyValue("transactionManager") instanceof ScopedTransactionManager manager) {
            Object definition = Objects.requireNonNull(fields.getPropertyValue("transactionDefinition"));
            return new ScopedOperator(manager, (TransactionDefinition) definition);
        }
        return operator;
    }
}
