-- The tables that the examples in the docs speak of.
create table users (
  id serial primary key, name text not null, email text unique, nickname text, age text, org int, deleted_at timestamptz
);
create index users_by_org on users (org);
insert into users (name, email, age) values ('Ada Lovelace', 'ada@example.com', ' 36'), ('Hypatia', null, '');

create table posts (
  id serial primary key, user_id int, author_id int, title text not null, published boolean, updated_at timestamp
);
insert into posts (author_id, title, published, updated_at) values (1, 'Notes', true, '2026-01-01');
create table "Post" (id int primary key, published boolean, "updatedAt" timestamp(3));

create type order_status as enum ('open', 'sent', 'lost');
create type legacy_status as enum ('old');
create table customers (id int primary key, name text, country text);
create table orders (id serial primary key, customer_id int references customers, country text, status order_status);
create table order_items (id serial primary key, order_id int references orders);
create function greeting(who integer) returns text language sql as $$ select 'Hi ' || name from customers where id = who $$;
insert into customers values (1, 'Grace', 'US');
insert into orders (customer_id, status) values (1, 'sent');
insert into order_items (order_id) values (1);

create table accounts (id int primary key, credits int check (credits >= 0), tier text);
create table products (id int primary key, title text, slug text, price numeric(10, 2));
create table sessions (id int primary key, expires_at timestamptz);
create table countries (code text);
create table drafts (id int primary key);
create table jobs (version int);
insert into accounts values (1, 5, 'pro');
insert into products values (1, 'Blue Mug', null, 19.99);
insert into sessions values (1, '2025-06-01'), (2, '2026-06-01');

create table tenants as select unnest(array['acme', 'globex']) as schema_name;
create schema acme create table contacts (id int primary key, phone text);
create schema globex create table contacts (id int primary key, phone text);
create schema tenant_1 create table users (id int primary key, name text);
create schema tenant_2 create table users (id int primary key, name text);

-- The histories of Prisma, TypeORM, Sequelize and Ecto.
create table _prisma_migrations (id text primary key, migration_name text, checksum text, finished_at timestamptz);
create table migrations (id serial primary key, timestamp bigint, name text);
create table "SequelizeMeta" (name text primary key);
create table schema_migrations (version bigint primary key, inserted_at timestamp);
